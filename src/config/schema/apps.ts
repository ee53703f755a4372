import { option } from '../../kit/option-values.js'
import { balanceSchema } from './account.js'
import { serviceUrl, textThat } from './values.js'

const absent = (description: string, whenAbsent: string): { description: string; whenAbsent: string } => ({
  description,
  whenAbsent,
})

const localDelivery = option.object({
  enabled: option
    .boolean()
    .optional()
    .meta(absent("Whether packets for the connector's own addresses go to the app.", 'whether `handlerUrl` is set')),
  handlerUrl: serviceUrl.optional().describe('The server that gets `POST /handle-packet`.'),
  timeout: option
    .milliseconds(1)
    .default(30_000)
    .describe('The longest that a handler may take, if the packet lives that long.'),
  transitNotices: option
    .boolean()
    .default(false)
    .describe('Whether the handler also hears of packets that pass through.'),
  accountId: textThat((text) => /^[\w~-]+$/.test(text), { expected: 'letters, digits and _ ~ -' })
    .default('local')
    .describe("The id of the app's account."),
  assetCode: option.text().optional().meta(absent('The asset that the app counts in.', "the first account's")),
  assetScale: option.integer(0, 255).optional().meta(absent('Its scale.', "the first account's")),
  balance: option
    .object({ minimum: balanceSchema.shape.minimum, maximum: balanceSchema.shape.maximum })
    .optional()
    .meta(absent("Limits on the app's account.", 'no limits')),
})

const explorer = option.object({
  enabled: option.boolean().default(false).describe('Whether to serve it, at `/explorer/`.'),
  port: option.integer(0, 65_535).optional().meta(absent('A port of its own, which can only read.', '`adminApiPort`')),
})

export const appOptions = {
  localDelivery: localDelivery
    .prefault({})
    .meta(absent('The [app](apps.md) that sends and receives on this connector.', 'off')),
  explorer: explorer.prefault({}).meta(absent('The [explorer](explorer.md), a live view in the browser.', 'off')),
  healthPort: option
    .integer(0, 65_535)
    .optional()
    .meta(absent('A port on every interface that serves `/health` alone.', 'off')),
}
