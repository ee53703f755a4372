// What is read from the network while it rests.
import { sleep } from '../support/waiting.js'
import { LINKS } from './layout.js'

/** A STREAM packet lives for 20 seconds. */
const DRAIN_MS = 25_000

const mapValues = async (object, read) =>
  Object.fromEntries(await Promise.all(Object.entries(object).map(async ([key, value]) => [key, await read(value)])))

const holdsIn = (books) =>
  Object.entries(books).flatMap(([connector, accounts]) =>
    Object.entries(accounts).flatMap(([account, { pendingIncoming, pendingOutgoing }]) =>
      pendingIncoming === '0' && pendingOutgoing === '0' ? [] : [`${connector} for ${account}`],
    ),
  )

/**
 * Waits until no packet is in flight, and gives everyone's books as of one moment. A payment that is waiting out a
 * lost reply may go on at any time, so a reading counts only if no packet moved meanwhile.
 */
export async function readBooks({ connectors, clients, witness }, packetFlows) {
  const areClientsBusy = () =>
    packetFlows.some(({ underWay }) => underWay > 0) || Object.values(clients).some(({ answersDue }) => answersDue > 0)

  for (const giveUpAtMs = Date.now() + DRAIN_MS; ; await sleep(100)) {
    const isOverdue = Date.now() > giveUpAtMs
    if (areClientsBusy() && !isOverdue) continue
    const { sightings } = witness
    const books = await mapValues(connectors, async ({ admin }) => (await admin.get('/balance')).accounts)
    const holds = holdsIn(books)
    if ((holds.length > 0 || witness.sightings !== sightings) && !isOverdue) continue

    const claim = (party, other) => clients[party]?.balance ?? BigInt(books[party][other].balance)
    // Each end's balance is what it thinks the other owes, so two that agree sum to zero.
    const gaps = LINKS.map(({ name, dialler, listener }) => [name, claim(dialler, listener) + claim(listener, dialler)])
    return { holds, gaps: Object.fromEntries(gaps), losses: witness.takeLosses() }
  }
}

export const readTrialBalances = ({ connectors }) =>
  mapValues(connectors, async ({ admin }) => (await admin.get('/ledger')).assets)

export const readUsage = ({ connectors }) => mapValues(connectors, (connector) => connector.probe())
