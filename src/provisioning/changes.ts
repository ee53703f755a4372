import { isDeepStrictEqual } from 'node:util'
import type { Account } from '../core/account.js'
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

const keepsLink = (account: Account | undefined, info: AccountInfo | undefined): boolean =>
  account !== undefined &&
  info !== undefined &&
  (typeof info.plugin === 'string'
    ? isDeepStrictEqual(linkTerms(account.info), linkTerms(info))
    : info.plugin === account.link.plugin)

/** Unlike `Promise.all`, leaves nothing running when it throws, so that what was done can be undone. */
async function finishAll(steps: Promise<unknown>[]): Promise<void> {
  await Promise.allSettled(steps)
  await Promise.all(steps)
}

/**
 * Checks all that can be checked without touching a running account, and constructs the new plugins. Gives the
 * function that makes the changes.
 */
export async function planChanges(
  wanted: Wanted,
  { accounts, connector, ledger }: ChangeParts,
): Promise<() => Promise<void>> {
  for (const id of wanted.keys()) accounts.checkNotHosted(id)
  const changed = [...wanted]
    .map(([id, info]) => ({ id, info, account: accounts.find(id) }))
    .filter(({ info, account }) => !isDeepStrictEqual(account?.info, info))
  const staying = changed.flatMap(({ info, ...rest }) => (info === undefined ? [] : [{ ...rest, info }]))
  accounts.checkAddresses(wanted)
  connector.checkAddressSource(wanted)
  for (const { id, info } of staying) ledger.checkAsset(id, info)

  const needsLink = ({ account, info }: (typeof changed)[number]): boolean => !keepsLink(account, info)
  const portFaults = await checkListeningPorts(
    staying.filter(needsLink).map(({ id, info }) => [id, info]),
    changed.filter(needsLink).map(({ account }) => account && listeningPort(account.info)),
  )
  if (portFaults.length > 0) throw new InvalidOptionsError(portFaults)

  const faults = new FaultCollector()
  const steps = staying.map((step) => ({
    ...step,
    plugin: needsLink(step) ? faults.attempt(() => connector.createPlugin(step.id, step.info)) : undefined,
  }))
  faults.throwIfAny()

  return async () => {
    try {
      // Together, so that a leaked token does not work on while another account's packets finish.
      await finishAll([
        ...changed.flatMap(({ account, info }) => (account && !info ? [connector.remove(account)] : [])),
        ...steps.flatMap(({ account, info, plugin }) => (account ? [connector.update(account, info, plugin)] : [])),
      ])
      for (const { account, id, info, plugin } of steps)
        if (account === undefined) await connector.addUnconnected(id, info, plugin)
    } finally {
      // Last, when the old links have all freed their ports.
      const present = steps.flatMap(({ id }) => accounts.find(id) ?? [])
      await Promise.all(present.map((account) => connector.connectInTurn(account)))
    }
  }
}
