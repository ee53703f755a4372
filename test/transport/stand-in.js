#!/usr/bin/env node
// Plays tor or anon, by the name it is run under. Its network is its own service and nothing else.
// The setting `StandIn` makes it misbehave. Each run is noted in `runs` in its data directory.
import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { connect, createServer, Socket } from 'node:net'
import { basename, join } from 'node:path'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'

const isAnon = basename(process.argv[1]) === 'anon'
const pairsIn = (source, pattern) =>
  Object.fromEntries([...source.matchAll(pattern)].map(([, name, value]) => [name, JSON.parse(value)]))

const torrc = await text(process.stdin)
const settings = pairsIn(torrc, /^(\w+) (".*")$/gm)
const run = { pid: process.pid, parameters: process.argv.slice(2), variables: Object.keys(process.env), torrc }
appendFileSync(join(settings.DataDirectory, 'runs'), `${JSON.stringify(run)}\n`)

function fail(message) {
  console.log(`Jan 01 00:00:00.000 [err] ${message}`)
  process.exit(1)
}

if (isAnon && settings.AgreeToTerms !== '1') fail('User has not agreed to the terms and conditions. Exiting.')
if (existsSync(join(settings.DataDirectory, 'broken'))) fail('The stand-in is broken.')
if (settings.StandIn === 'ignores SIGTERM') process.on('SIGTERM', () => undefined)

let service
const socks = createServer(async (client) => {
  await once(
    client.on('error', () => undefined),
    'data',
  )
  client.write(Buffer.of(5, 0))
  client.once('data', (request) => {
    const wanted = `${request.toString('ascii', 5, 5 + request[4])}:${request.readUInt16BE(request.length - 2)}`
    const reply = (code) => Buffer.of(5, code, 0, 1, 0, 0, 0, 0, 0, 0)
    if (wanted !== service?.address) return client.end(reply(4))
    const onward = connect(service.port, service.host).on('error', () => client.destroy())
    client.write(reply(0))
    client.pipe(onward).pipe(client)
  })
})
await once(socks.listen(Number(settings.SocksPort.split(':')[1]) || 0, '127.0.0.1'), 'listening')

function publish({ HiddenServiceDir: folder, HiddenServicePort: ports }) {
  const file = join(folder, 'hostname')
  const name = Array.from({ length: 56 }, () => String.fromCharCode(randomInt(97, 123))).join('')
  mkdirSync(folder, { recursive: true })
  if (!existsSync(file)) writeFileSync(file, `${name}.${isAnon ? 'anyone' : 'onion'}\n`)
  const [virtualPort, host, port] = ports.split(/[ :]/)
  service = { address: `${readFileSync(file, 'utf8').trim()}:${virtualPort}`, host, port }
}

function answer(command) {
  if (command === 'GETINFO net/listeners/socks')
    return [`250-net/listeners/socks="127.0.0.1:${socks.address().port}"`, '250 OK']
  if (command === 'GETINFO status/bootstrap-phase') {
    const progress = settings.StandIn === 'never joins' ? 10 : 100
    return [`250-status/bootstrap-phase=NOTICE BOOTSTRAP PROGRESS=${progress} TAG=any`, '250 OK']
  }
  if (!command.startsWith('SETCONF')) return ['250 OK']
  appendFileSync(join(settings.DataDirectory, 'commands'), `${command}\n`)
  if (settings.StandIn === 'refuses the service') return ['513 Unacceptable option value']
  publish(pairsIn(command, /(\w+)=("[^"]*")/g))
  return settings.StandIn === 'never joins' ? ['250 OK'] : ['650 HS_DESC UPLOADED any', '250 OK']
}

const control = new Socket({ fd: Number(settings.__OwningControllerFD) })
createInterface({ input: control })
  .on('line', (command) => control.write(`${answer(command).join('\r\n')}\r\n`))
  .on('close', () => process.exit(0))
