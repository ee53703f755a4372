import { Command } from 'commander'
import { VERSION } from '../version.js'
import { exitOnEarlySignal, exitWith } from './process.js'
import { addRemoteCommands } from './remote/commands.js'

const CONFIG_FILE = 'a YAML or JSON configuration file; CONNECTOR_* variables win over it'

// Each command is loaded on use, so that none pays for another's libraries.
function createProgram(): Command {
  const program = new Command('ilp-connector')
    .description('Switchyard, an Interledger connector. With no command, it starts from the CONNECTOR_* variables.')
    .version(VERSION)
    .helpCommand(true)

  program
    .command('setup')
    .description('ask a few questions and write a configuration with fresh secrets')
    .argument('[file]', 'the file to write', 'connector.yaml')
    .option('--force', 'replace the file if it exists')
    .action(async (file: string, { force = false }: { force?: boolean }) =>
      (await import('./setup/setup.js')).setUp(file, force),
    )

  program
    .command('start')
    .description('run the connector')
    .argument('[file]', CONFIG_FILE)
    .hook('preAction', exitOnEarlySignal)
    .action(async (file?: string) => (await import('./start.js')).start(file))

  program
    .command('check')
    .description('validate the configuration and exit')
    .argument('[file]', CONFIG_FILE)
    .action(async (file?: string) => (await import('./check.js')).check(file))

  program
    .command('demo')
    .description('run a small network on loopback and make a payment across it')
    .hook('preAction', exitOnEarlySignal)
    .action(async () => (await import('./demo/demo.js')).demo())

  program
    .command('backup')
    .description('copy the store into a file, whether or not the connector is running')
    .argument('<file>', 'the backup to write')
    .option('-c, --config <file>', CONFIG_FILE)
    .action(async (file: string, { config }: { config?: string }) => (await import('./backup.js')).backUp(file, config))

  program
    .command('restore')
    .description('fill an empty store from a backup')
    .argument('<file>', 'the backup to read')
    .option('-c, --config <file>', CONFIG_FILE)
    .action(async (file: string, { config }: { config?: string }) =>
      (await import('./backup.js')).restoreFrom(file, config),
    )

  program
    .command('receipt-verifier')
    .description('proxy SPSP queries and verify STREAM receipts; set up by PORT, RECEIPT_TTL, REDIS_URI and others')
    .hook('preAction', exitOnEarlySignal)
    .action(async () => (await import('./receipt-verifier.js')).runReceiptVerifier())

  addRemoteCommands(program.commandsGroup('Commands against a running node:'))
  return program
}

export async function run(parameters: string[]): Promise<void> {
  try {
    await createProgram().parseAsync(parameters.length > 0 ? parameters : ['start'], { from: 'user' })
  } catch (error) {
    await exitWith(error)
  }
}
