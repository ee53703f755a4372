import { isDeepStrictEqual } from 'node:util'
import type { Accounts } from '../core/accounts.js'
import type { Connector } from '../core/connector.js'
import { checkListeningPorts, listeningPort } from '../core/listening-ports.js'
import type { AccountInfo } from '../kit/account.js'
import { FaultCollector, InvalidOptionsError } from '../kit/options.js'
import type { Ledger } from '../ledger/ledger.js'

export interface ChangeParts {
  readonly accounts: Accounts
  readonly connector: Connector
  readonly ledger: Ledger
}

/** For each account, the options that it is to have, or `undefined` if it is to go. */
export type Wanted = ReadonlyMap<string, AccountInfo | undefined>

/** What the counterparty was told or is checked against as it connected. A change to these needs a new link. */
const linkTerms = ({ plugin, options, relation, assetCode, assetScale, ilpAddressSegment }: AccountInfo): unknown[] => [
  plugin,
  options,
  relation,
  assetCode,
  assetScale,
  ilpAddressSegment,
]

/**
 * Checks all that can be checked without touching a running account, and constructs the new plugins. Gives the
 * function that makes the changes.
 */
export async function planChanges(
  wanted: Wanted,
  { accounts, connector, ledger }: ChangeParts,
): Promise<() => Promise<void>> {
  const changed = [...wanted].filter(([id, info]) => !isDeepStrictEqual(accounts.find(id)?.info, info))
  const staying = changed.flatMap(([id, info]) =>
    info === undefined ? [] : [{ id, info, account: accounts.find(id) }],
  )
  for (const { id, info } of staying) ledger.checkAsset(id, info)

  const freedPorts = new Set(
    changed.map(([id]) => accounts.find(id)).map((account) => account && listeningPort(account.info)),
  )
  const needingPorts = staying.filter(({ info }) => !freedPorts.has(listeningPort(info)))
  const portFaults = await checkListeningPorts(needingPorts.map(({ id, info }) => [id, info]))
  if (portFaults.length > 0) throw new InvalidOptionsError(portFaults)

  const faults = new FaultCollector()
  const steps = staying.map(({ id, info, account }) => {
    const keepsLink =
      account !== undefined &&
      (typeof info.plugin === 'string'
        ? isDeepStrictEqual(linkTerms(account.info), linkTerms(info))
        : info.plugin === account.link.plugin)
    return { id, info, account, plugin: keepsLink ? undefined : faults.attempt(() => connector.createPlugin(id, info)) }
  })
  faults.throwIfAny()

  // Those that go free their ports and addresses first.
  return async () => {
    await Promise.all(changed.flatMap(([id, info]) => (info === undefined ? [connector.remove(accounts.get(id))] : [])))
    for (const { account, info, plugin } of steps)
      if (account !== undefined) await connector.update(account, info, plugin)
    for (const { account, id, info, plugin } of steps)
      if (account === undefined) await connector.addInBackground(id, info, plugin)
  }
}
