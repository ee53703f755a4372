import { join, resolve } from 'node:path'
import { expandHome } from '../config/home.js'
import { loggingOptions } from '../config/schema/logging.js'
import { networkOptions } from '../config/schema/network.js'
import { hostName } from '../config/schema/values.js'
import { readEnvironment, variableFor } from '../config/sources/environment.js'
import { describeListenFault } from '../core/listening-ports.js'
import { option } from '../kit/option-values.js'
import { describeFault, readOptions } from '../kit/options.js'
import { DIRECT } from '../kit/transport.js'
import { createLogging } from '../logging.js'
import { DEFAULT_FOLDER, OPTIONS } from '../receipts/options.js'
import { ReceiptVerifier } from '../receipts/verifier.js'
import { SocksTransport } from '../transport/socks.js'
import { shutDownOnSignal } from './process.js'

/** The verifier's own variables. Its other settings are the connector's, under the same `CONNECTOR_*` names. */
const OWN_VARIABLES: Readonly<Record<string, string>> = {
  port: 'PORT',
  host: 'RECEIPT_HOST',
  seed: 'RECEIPT_SEED',
  ttlSeconds: 'RECEIPT_TTL',
  queriesPerSecond: 'RECEIPT_QUERIES_PER_SECOND',
  redisUri: 'REDIS_URI',
  spspEndpointsUrl: 'SPSP_ENDPOINTS_URL',
}

const SETTINGS = OPTIONS.omit({ store: true, log: true })
  .extend({
    ...loggingOptions,
    port: option.integer(0, 65_535).default(3000),
    host: hostName.optional(),
    storePath: option.text().default(''),
    transport: networkOptions.transport,
  })
  .strip()

function readSettings(env: NodeJS.ProcessEnv) {
  const shared = readEnvironment(env)
  const own = Object.entries(OWN_VARIABLES).map(([name, variable]) => [name, env[variable]?.trim() || undefined])
  const result = readOptions(SETTINGS, { ...shared.options, ...Object.fromEntries(own) })
  if (result.faults === undefined) return result.value

  const faults = result.faults.map(({ path: [name, ...path], message }) =>
    describeFault({ path: [OWN_VARIABLES[String(name)] ?? variableFor(String(name)), ...path], message }),
  )
  throw new Error(faults.join('\n'))
}

export async function runReceiptVerifier(): Promise<void> {
  const settings = readSettings(process.env)
  const { port, host, logLevel, logFormat, transport, storePath, ...options } = settings
  const log = createLogging({ logLevel, logFormat }, settings)('receipts')
  const proxyUrl = transport.socksUrl ?? transport.socksProxy
  if (transport.managed && proxyUrl === undefined)
    throw new Error(
      "CONNECTOR_TRANSPORT.socksUrl: is required. The verifier starts no proxy, but can use the connector's.",
    )
  // A folder within the connector's, so that the two can run from the same variables and on the same volume.
  const folder = resolve(join(expandHome(storePath), DEFAULT_FOLDER))

  const verifier = await ReceiptVerifier.open({
    ...options,
    storePath: folder,
    transport: proxyUrl === undefined ? DIRECT : new SocksTransport(proxyUrl, log),
    log,
  })
  shutDownOnSignal(verifier.close, log)
  // A closed pipe under the log is no reason to stop verifying.
  process.stdout.on('error', () => undefined)

  const url = await verifier.listen(port, host).catch(async (cause: unknown) => {
    await verifier.close()
    throw new Error(`PORT: ${describeListenFault(port, cause)}`, { cause })
  })
  log.info('receipt verifier ready. url=%s store=%s', url, options.redisUri === undefined ? folder : 'redis')
}
