import { option } from '../../kit/option-values.js'
import { addressPrefix, listOf, NO_ADDRESS, ownAddress, rank } from './values.js'

/** The `defaultRoute` that stands for the first parent. */
export const FIRST_PARENT = 'auto'

export const routeSchema = option.object({
  targetPrefix: addressPrefix.describe('Packets for this address, or one below it, take the route.'),
  peerId: option.text().describe('The id of the account that gets them.'),
  priority: rank.optional().meta({
    description: 'Of the routes for one prefix, the highest whose account is connected is used.',
    whenAbsent: '`0`',
  }),
  allowMoreSpecific: option.boolean().optional().meta({
    description: 'Whether peers may announce routes for addresses under the prefix.',
    whenAbsent: '`false`',
  }),
})

export const routingOptions = {
  env: option
    .choice(['production', 'test'])
    .default('test')
    .describe('The network. The default route and route broadcasts cover `g` in production and `test` otherwise.'),
  ilpAddress: ownAddress
    .default(NO_ADDRESS)
    .describe("The connector's own address. While it is `unknown`, the connector asks a parent for one."),
  ilpAddressInheritFrom: option
    .text()
    .default('')
    .describe('The id of the account to ask for an address. Empty means the first parent.'),
  defaultRoute: option
    .text()
    .default(FIRST_PARENT)
    .describe('The id of the account for packets with no better route. `auto` is the first parent; empty is none.'),
  routes: listOf(routeSchema).default([]).describe('Fixed routes. The longest prefix that matches a packet wins.'),
  routeBroadcastEnabled: option.boolean().default(true).describe('Whether the connector exchanges routes with peers.'),
  routeBroadcastInterval: option
    .milliseconds(0)
    .default(30_000)
    .describe('Time between heartbeats, when no route changes.'),
  routeCleanupInterval: option.milliseconds(0).default(1000).describe('Time between sweeps for expired routes.'),
  routeExpiry: option.milliseconds(0).default(45_000).describe('How long others may use a route that we announce.'),
  routingSecret: option
    .text()
    .default('')
    .describe('The secret behind the `auth` field of announced routes, usually base64. Empty means a random one.'),
}
