import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { connect } from 'node:net'
import type { Plugin } from '../kit/plugin.js'

const MONEYD = { host: '127.0.0.1', port: 7768 }

/** A plugin for the BTP server at moneyd's usual address. */
export async function moneydPlugin(): Promise<Plugin> {
  const address = `${MONEYD.host}:${MONEYD.port}`
  // The plugin would redial for ever without a word, so look first.
  const socket = connect(MONEYD)
  await once(socket, 'connect').catch((cause: unknown) => {
    throw new Error(`no BTP server listens at ${address}; start one, or give a plugin or a node.`, { cause })
  })
  socket.destroy()
  const BtpPlugin = createRequire(import.meta.url)('ilp-plugin-btp') as new (options: { server: string }) => Plugin
  return new BtpPlugin({ server: `btp+ws://:${randomBytes(16).toString('hex')}@${address}` })
}
