import { type Command, Option } from 'commander'
import { remoteCommand, wholeNumber } from './command.js'

const PACKET_LIFETIME_MS = 30_000
/** Longer than a node waits for a transaction to be mined. */
const TRANSACTION_WAIT_MS = 240_000

export function addRemoteCommands(program: Command): void {
  remoteCommand(program, 'status', async () => (await import('./status.js')).status).description(
    "show the node's address and health",
  )

  remoteCommand(program, 'accounts', async () => (await import('./accounts.js')).accounts).description(
    'list the accounts and the state of their links',
  )

  remoteCommand(program, 'balances', async () => (await import('./balances.js')).balances).description(
    'list the balances and their limits; a positive one is owed to the node',
  )

  remoteCommand(program, 'routes', async () => (await import('./routes.js')).routes)
    .description('list the routes, or explain where an address goes')
    .argument('[address]', 'the ILP address to explain')
    .option('--limit <count>', 'how many prefixes to list', wholeNumber(1, 10_000), 100)
    .option('--after <prefix>', 'start after this prefix')
    .addOption(new Option('--all', 'list every prefix').conflicts('limit'))

  remoteCommand(program, 'send', async () => (await import('./send.js')).send, PACKET_LIFETIME_MS)
    .description("send one packet from the node's own account")
    .argument('[destination]', 'an ILP address')
    .argument('[amount]', "a whole number of the asset's smallest unit")
    .option('--destination <address>', 'in place of the argument')
    .option('--amount <amount>', 'in place of the argument')
    .option('--condition <base64>', "the receiver's condition; without one, any hop can fulfil the packet")
    .option('--data <base64>', "the packet's data")
    .addOption(new Option('--text <text>', "the packet's data, as text").conflicts('data'))

  remoteCommand(program, 'pay', async () => (await import('./pay.js')).pay)
    .description('pay from a wallet over STREAM')
    .argument('<receiver>', 'a payment pointer, in single quotes for the sake of its $, or an SPSP URL')
    .argument('<amount>', "a whole number of the smallest unit of the wallet's asset")
    .requiredOption('--from <wallet>', 'the name of the wallet')
    .option('--slippage <fraction>', 'how much worse than expected the rate may be, by default 0.01')
    .option('--idempotency-key <key>', 'pays once, however often the command is run with this key')

  const wallet = program.command('wallet').description("manage the node's wallets")
  remoteCommand(wallet, 'create', async () => (await import('./wallet-create.js')).walletCreate)
    .description('make a wallet with a password and a key, ready for the Open Payments SDK')
    .argument('<name>', 'the last part of its wallet address')
    .option('--asset-code <code>', 'its currency', 'USD')
    .option('--asset-scale <scale>', 'its number of decimal places', wholeNumber(0, 255), 2)
    .option('--public-name <name>', 'what others see')
    .option('--key-file <file>', 'where to write the private key, by default NAME.key')

  addChannelCommands(program.command('channels').description("manage the node's payment channels"))

  remoteCommand(program, 'ping', async () => (await import('./ping.js')).ping)
    .description('time echo round trips to a connector')
    .argument('<address>', "the connector's ILP address")
    .option('-n, --count <count>', 'how many to send', wholeNumber(1, 10_000), 4)
    .option('--interval <milliseconds>', 'the pause between them', wholeNumber(0, 3_600_000), 250)
}

function addChannelCommands(channels: Command): void {
  remoteCommand(channels, 'deploy', async () => (await import('./channels.js')).deploy, TRANSACTION_WAIT_MS)
    .description('put the channel contract on a chain')
    .argument('[chain]', 'a chainId of chainProviders, if there are several')

  remoteCommand(channels, 'list', async () => (await import('./channels.js')).list)
    .description('list the chains, and the channels that have not closed')
    .option('--all', 'list the closed channels too')

  remoteCommand(channels, 'open', async () => (await import('./channels.js')).open, TRANSACTION_WAIT_MS)
    .description('open the channel that pays an account, ahead of its first settlement')
    .argument('<account>', 'the id of the account')
    .argument('[deposit]', "a whole number of the token's smallest unit, by default settlementOptions.deposit")

  remoteCommand(channels, 'deposit', async () => (await import('./channels.js')).deposit, TRANSACTION_WAIT_MS)
    .description('add to the deposit of an outgoing channel')
    .argument('<channel>', 'the id of the channel')
    .argument('<amount>', "a whole number of the token's smallest unit")

  remoteCommand(channels, 'close', async () => (await import('./channels.js')).close, TRANSACTION_WAIT_MS)
    .description('close a channel, as its payer or its payee')
    .argument('<channel>', 'the id of the channel')
}
