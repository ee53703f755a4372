import { ConnectorNode } from './connector-node.js'
import { createApp } from './create-app.js'
import { createLogger } from './logging.js'

export { ConnectorNode, createApp, createLogger }
export type { App } from './create-app.js'
export { type AccountOptions, ConfigError, type ConfigOptions } from './config/index.js'
export type { PacketHandler, PacketRequest, PacketResponse } from './delivery/handler.js'
export type { Invoice } from './delivery/invoices.js'
export type { OutgoingPacket, SendResult } from './delivery/outbox.js'

// ilp-connector is CommonJS, so programs may well take its exports as a default import.
export default { ConnectorNode, createApp, createLogger }
