import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { adminClient } from '../support/admin-client.js'
import { prepare, read } from '../support/packets.js'
import { launch, SWITCHYARD } from '../support/processes.js'
import { freePort, temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

export const child = (plugin, options, rest) => ({
  relation: 'child',
  assetCode: 'USD',
  assetScale: 2,
  plugin,
  options,
  ...rest,
})

export const sender = (staticToken, rest) => child('http', { incoming: { staticToken } }, rest)

/** Posts a packet as an ILP-over-HTTP peer. Gives the outcome, or the HTTP status if there is no packet in reply. */
export async function post(url, token, fields) {
  const response = await fetch(url, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/octet-stream', connection: 'close' },
    body: prepare(fields),
  })
  const body = Buffer.from(await response.arrayBuffer())
  return response.status === 200 ? read(body).outcome : response.status
}

/** The binary, with a configuration file, a store on disk and a public listener. */
export async function startBinary(options, headers) {
  const folder = temporaryFolder()
  const file = join(folder, 'connector.yaml')
  const [adminApiPort, publicPort] = [await freePort(), await freePort()]
  const fixed = {
    ilpAddress: 'test.connector',
    backend: 'one-to-one',
    spread: 0,
    adminApi: true,
    adminApiPort,
    publicPort,
    publicHost: '127.0.0.1',
    storePath: join(folder, 'store'),
    initialConnectTimeout: 50,
  }
  const write = (content) =>
    writeFileSync(file, typeof content === 'string' ? content : JSON.stringify({ ...fixed, ...content }))
  let running
  const log = () => running.stdout + running.stderr
  const outcomes = () => log().match(/reloaded the configuration|keeping the old configuration/g) ?? []

  async function start() {
    running = launch(SWITCHYARD, ['start', file])
    await eventually(() => log().includes('connector ready') || running.child.exitCode !== null)
    if (running.child.exitCode !== null) throw new Error(log())
  }

  write(options)
  await start()
  return {
    admin: adminClient(adminApiPort, headers),
    publicPort,
    log,
    post: (id, token, fields) =>
      post(`http://127.0.0.1:${publicPort}${id ? `/accounts/${id}` : ''}/ilp`, token, fields),
    async crashAndRestart() {
      await running.kill()
      await start()
    },
    /** Says whether the file was taken. */
    async reload(content) {
      const count = outcomes().length
      write(content)
      running.child.kill('SIGHUP')
      return (await eventually(() => outcomes()[count] ?? false)).startsWith('reloaded')
    },
  }
}
