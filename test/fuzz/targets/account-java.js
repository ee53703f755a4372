// The Java connector's body for `POST /accounts`, as far as the options of the plugin. No plugin is started.
import fc from 'fast-check'
import { readHttpOptions } from '#built/plugins/http/options.js'
import LoopbackPlugin from '#built/plugins/loopback.js'
import { parseJsonBody } from '#built/src/admin/json-body.js'
import { ConfigError, parseAccount } from '#built/src/config/index.js'
import { HttpError } from '#built/src/kit/http.js'
import { InvalidOptionsError } from '#built/src/kit/index.js'
import { fromJavaAccount } from '#built/src/provisioning/java-account.js'
import { checkLoading } from '../configurations.js'
import { mutatedJson } from '../mutations.js'

export const quickCases = 200
export const refusals = [HttpError, InvalidOptionsError, ConfigError]

const LINKS = [
  { linkType: 'LOOPBACK', customSettings: { simulatedRejectErrorCode: 'T02' } },
  {
    linkType: 'ILP_OVER_HTTP',
    customSettings: {
      'ilpOverHttp.incoming.auth_type': 'SIMPLE',
      'ilpOverHttp.incoming.simple.auth_token': 'shh',
      ilpOverHttp: {
        outgoing: {
          auth_type: 'JWT_HS_256',
          jwt: { shared_secret: 'shh', token_subject: 'us' },
          url: 'https://peer.example/ilp',
        },
      },
    },
  },
]
const LIMITS = {
  ilpAddressSegment: 'a',
  maximumPacketAmount: '1000',
  sendRoutes: true,
  balanceSettings: { minBalance: -500, settleThreshold: 100, settleTo: 0 },
  rateLimitSettings: { maxPacketsPerSecond: 5 },
}
const ACCOUNT = { accountId: 'alice', accountRelationship: 'CHILD', assetCode: 'XRP', assetScale: '9' }
const bodies = fc.constantFrom(
  ...LINKS.flatMap((link) => [{}, LIMITS].map((more) => ({ ...ACCOUNT, ...link, ...more }))),
)

export const inputs = fc.oneof(bodies.map(JSON.stringify), { weight: 5, arbitrary: mutatedJson(bodies) })

export function check(json) {
  const { id, options } = fromJavaAccount(parseJsonBody(json))
  checkLoading(() => parseAccount(id, options))
  if (options.plugin === 'http') readHttpOptions(options.options, true, { warn: () => undefined })
  else new LoopbackPlugin(options.options, {})
  return true
}
