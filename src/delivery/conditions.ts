import { hash } from 'node:crypto'

/** The toon connector's scheme. It needs no set-up, but anyone who sees the packet can fulfil it. */
export const fulfillmentOfData = (data: Buffer): Buffer => hash('sha256', data, 'buffer')

export const conditionOf = (fulfillment: Buffer): Buffer => hash('sha256', fulfillment, 'buffer')
