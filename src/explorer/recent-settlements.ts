import type { Account } from '../core/account.js'
import type { ExplorerParts } from './parts.js'
import type { Entry } from './shared/messages.js'

const KEPT = 50
const ACCOUNTS_PER_TURN = 50

const hasSettledSinceStart = ({ counters }: Account): boolean =>
  [counters.incoming, counters.outgoing].some(({ lastSettlement }) => Object.keys(lastSettlement).length > 0)

/** Up to a turn's worth of the accounts, so that successive turns go round them all. */
function shareFor(turn: number, accounts: readonly Account[]): Account[] {
  const start = (turn % Math.max(Math.ceil(accounts.length / ACCOUNTS_PER_TURN), 1)) * ACCOUNTS_PER_TURN
  return accounts.slice(start, start + ACCOUNTS_PER_TURN)
}

/** The latest settlements of all accounts. Histories are stored by account, so a refresh reads only some of them. */
export class RecentSettlements {
  #entries: readonly Entry[] = []
  #turn = 0
  #reading: Promise<readonly Entry[]> | undefined

  constructor(private readonly parts: Pick<ExplorerParts, 'accounts' | 'ledger'>) {}

  refresh(): Promise<readonly Entry[]> {
    return (this.#reading ??= this.#read().finally(() => (this.#reading = undefined)))
  }

  async #read(): Promise<readonly Entry[]> {
    const all = this.parts.accounts.all()
    const turn = this.#turn++
    const due = new Set([...shareFor(turn, all.filter(hasSettledSinceStart)), ...shareFor(turn, all)])

    const entries = new Map(this.#entries.map((entry) => [`${entry.accountId} ${entry.sequence}`, entry]))
    for (const { id, info } of due) {
      const owner = { accountId: id, assetCode: info.assetCode, assetScale: info.assetScale }
      for (const entry of await this.parts.ledger.history(id, { limit: KEPT })) {
        if (entry.type === 'settlement') entries.set(`${id} ${entry.sequence}`, { ...entry, ...owner })
      }
    }
    const newestFirst = [...entries.values()].sort(
      (a, b) => Date.parse(b.at) - Date.parse(a.at) || b.sequence - a.sequence,
    )
    return (this.#entries = newestFirst.slice(0, KEPT))
  }
}
