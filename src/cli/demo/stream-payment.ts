import { BigNumber } from 'bignumber.js'
import { type Connection, createConnection, createServer, type DataAndMoneyStream } from 'ilp-protocol-stream'
import { money } from './money.js'
import type { Network } from './network.js'
import { CUSTOMERS, smallestUnits } from './plan.js'

const DOLLARS = 10

async function pay({ alice, bob }: Network['customers']): Promise<{ sent: string; received: string }> {
  let received = new BigNumber(0)
  const server = await createServer({ plugin: bob })
  server.on('connection', (connection: Connection) =>
    connection.on('stream', (stream: DataAndMoneyStream) => {
      stream.setReceiveMax(Infinity)
      stream.on('money', (amount: string) => (received = received.plus(amount)))
    }),
  )

  const connection = await createConnection({ plugin: alice, ...server.generateAddressAndSecret(), slippage: 0.01 })
  await connection.createStream().sendTotal(smallestUnits(DOLLARS, CUSTOMERS.alice.asset).toString())
  await connection.end()
  return { sent: connection.totalSent, received: received.toFixed() }
}

async function debtOf(name: 'alice' | 'bob', { adminUrls }: Network): Promise<string> {
  const { connector, asset } = CUSTOMERS[name]
  const { accounts } = (await (await fetch(`${adminUrls[connector]}/balance`)).json()) as {
    accounts: Record<typeof name, { balance: string }>
  }
  const { balance } = accounts[name]
  const [debtor, creditor] = balance.startsWith('-') ? [connector, name] : [name, connector]
  return `  ${connector}'s books: ${debtor} owes ${creditor} ${money(balance.replace('-', ''), asset)}`
}

/** Alice pays bob across all three connectors. Gives the lines that tell of it. */
export async function streamPayment(network: Network): Promise<string[]> {
  const { sent, received } = await pay(network.customers)
  const { alice, bob } = CUSTOMERS
  return [
    `Over STREAM, alice paid ${money(sent, alice.asset)} and bob received ${money(received, bob.asset)}.`,
    await debtOf('alice', network),
    await debtOf('bob', network),
  ]
}
