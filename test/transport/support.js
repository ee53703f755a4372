import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, symlinkSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { cleanUp, freePort, requireSystemPackage, temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

export const host = '127.0.0.1'
/** Sockets that microsocks opens come from here, which tells them from direct ones. */
export const PROXY_ADDRESS = '127.0.0.2'
/** For a connector that has to start a router first. */
export const PATIENT = { patienceMs: 30_000 }

export async function startMicrosocks(test, { port, user, password } = {}) {
  requireSystemPackage(test, spawnSync('microsocks', ['-h']).error === undefined, 'microsocks')
  port ??= await freePort()
  const credentials = user ? ['-u', user, '-P', password] : []
  const child = spawn('microsocks', ['-i', host, '-p', port, '-b', PROXY_ADDRESS, ...credentials], { stdio: 'ignore' })
  const exited = once(child, 'close')
  const stop = () => (child.kill('SIGKILL'), exited)
  cleanUp(stop)
  await eventually(async () => {
    const socket = connect(port, host)
    await once(socket, 'connect').finally(() => socket.destroy())
  })
  return { port, stop }
}

/** Serves TCP on loopback until the test ends. Gives the port. */
export async function serve(onSocket) {
  const server = createServer((socket) => {
    cleanUp(() => socket.destroy())
    onSocket(socket.on('error', () => undefined))
  })
  await once(server.listen(0, host), 'listening')
  cleanUp(() => server.close())
  return server.address().port
}

/** Stands in front of a port, and notes in `callers` where each connection came from. */
export async function watch(port) {
  const callers = []
  const front = await serve((socket) => {
    callers.push(socket.remoteAddress)
    const onward = connect(port, host).on('error', () => socket.destroy())
    socket
      .on('close', () => onward.destroy())
      .pipe(onward)
      .pipe(socket)
  })
  return { port: front, callers }
}

/** A proxy that notes in `names` the host names that it is asked for, and reaches none of them. */
export async function startRecordingProxy() {
  const names = new Set()
  const port = await serve((socket) =>
    socket.once('data', () => {
      socket.write(Buffer.of(5, 0))
      socket.once('data', (request) => {
        names.add(request[3] === 3 ? request.toString('ascii', 5, 5 + request[4]) : 'an IP address')
        socket.end(Buffer.of(5, 4, 0, 1, 0, 0, 0, 0, 0, 0))
      })
    }),
  )
  return { port, names }
}

/** A managed transport that runs the stand-in under this name, and what the stand-in has noted. */
export function standIn(name = 'tor') {
  const [folder, dataDirectory] = [temporaryFolder(), temporaryFolder()]
  const binary = join(folder, name)
  symlinkSync(join(import.meta.dirname, 'stand-in.js'), binary)
  const linesOf = (file) => readFileSync(join(dataDirectory, file), 'utf8').trim().split('\n')
  return {
    folder,
    transport: { type: 'socks5', managed: true, binary, dataDirectory },
    runs: () => linesOf('runs').map((line) => JSON.parse(line)),
    commands: () => linesOf('commands'),
  }
}

export async function isListening(port, address = host) {
  const socket = connect(port, address)
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy())
}
