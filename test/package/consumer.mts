// A program of someone else's. The test compiles and runs it both as an ES module and as CommonJS.
import { type App, ConfigError, type ConfigOptions, createApp } from 'ilp-switchyard'
import { type Middleware, Refusal } from 'ilp-switchyard/kit'
import type { Monetizer } from 'ilp-switchyard/monetization'
import type { Paywall } from 'ilp-switchyard/paid-http'
import type { ReceiptVerifier } from 'ilp-switchyard/receipts'

export const middleware: Middleware = ({ incomingData }) => {
  incomingData.use('small', (prepare, next) => (prepare.amount > 9n ? new Refusal('F08', 'too much') : next(prepare)))
}

// @ts-expect-error Types that had decayed to `any` would let this through.
export const mistyped: ConfigOptions = { accounts: { alice: { relation: 'cousin' } } }

export type Services = [Monetizer, ReceiptVerifier]

// @ts-expect-error The same for Koa's types, which the consumer has not installed.
export const charge = (paywall: Paywall) => paywall.koa({ price: (context): bigint => context.path })

async function main(): Promise<void> {
  const app: App = createApp({ ilpAddress: 'test.consumer', backend: 'one-to-one', logLevel: 'silent' })
  await app.listen()
  console.log(app.config.ilpAddress, new Refusal('F08', 'too much').code, ConfigError.name)
  await app.shutdown()
}

void main()
