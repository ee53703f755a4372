import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { certificate } from '../../support/certificate.js'
import { prepare, read } from '../../support/packets.js'
import { startProcess } from '../../support/processes.js'
import { freePort, temporaryFolder } from '../../support/resources.js'
import { deferred, eventually } from '../../support/waiting.js'
import { balanceOf, dialling, listening, plainClient, reaches } from '../payment/support.js'
import { StandIn } from './stand-in.js'

/** A connector process with a `peer` that settles in XRP, and a `user` who can send to the other side's. */
async function startSide(name, other, ledger, link, assetScale) {
  const wallet = ledger.fund(100_000_000n, name === 'a' ? 'ed25519' : 'ecdsa-secp256k1')
  const folder = temporaryFolder()
  const seedFile = join(folder, 'seed')
  writeFileSync(seedFile, `${wallet.seed}\n`)
  const authorityFile = join(folder, 'authority.pem')
  writeFileSync(authorityFile, certificate().cert)
  const userPort = await freePort()
  const asset = { assetCode: 'XRP', assetScale }
  const options = {
    ilpAddress: `test.${name}`,
    store: 'leveldb',
    storePath: join(folder, 'store'),
    logLevel: 'trace',
    routes: [{ targetPrefix: `test.${other}`, peerId: 'peer' }],
    accounts: {
      user: { ...asset, relation: 'child', plugin: 'btp', options: listening(userPort) },
      peer: {
        ...asset,
        relation: 'peer',
        plugin: 'xrp-payment',
        balance: { maximum: '1000000000', settleThreshold: '-100', settleTo: '0' },
        options: { ...link, xrpServer: ledger.url, secret: name === 'a' ? wallet.seed : seedFile },
      },
    },
  }
  const side = { wallet }
  side.start = async () => {
    side.process = await startProcess(options, { env: { NODE_EXTRA_CA_CERTS: authorityFile } })
    side.admin = side.process.admin
  }
  await side.start()
  const user = await plainClient(userPort)
  const send = async (amount) => read(await user.sendData(prepare({ amount, destination: `test.${other}.user` })))
  side.isLinked = async () => (await send(0)).outcome === 'fulfilled'
  side.send = async (amount) => assert.equal((await send(amount)).outcome, 'fulfilled')
  return side
}

async function startPair(assetScale) {
  const [ledger, port] = [await StandIn.start(certificate()), await freePort()]
  const [a, b] = await Promise.all([
    startSide('a', 'b', ledger, dialling(port), assetScale),
    startSide('b', 'a', ledger, listening(port), assetScale),
  ])
  await eventually(a.isLinked)
  await eventually(b.isLinked)
  return { ledger, a, b }
}

/** Kills the payer when its transaction reaches the server, which takes it or not. */
function killAtSubmit(ledger, side, isTaken) {
  const killed = deferred()
  ledger.intercept.submit = async (usual) => {
    await side.process.kill()
    delete ledger.intercept.submit
    const answer = isTaken ? usual() : {}
    killed.resolve()
    return answer
  }
  return killed.promise
}

describe('xrp-payment between two processes', function () {
  this.timeout(60_000)

  it('settles both ways at scale 9, keeps the dust, and never shows a seed', async () => {
    const { ledger, a, b } = await startPair(9)
    await a.send(5_000_700)
    await reaches(a, 'peer', '-700')
    await reaches(b, 'peer', '700')
    await b.send(2_000_700)
    await reaches(a, 'peer', '0')
    await reaches(b, 'peer', '0')

    assert.deepEqual([ledger.paidBy(a.wallet), ledger.paidBy(b.wallet)], [['5000'], ['2000']])
    assert.equal(ledger.account(a.wallet).balance, 100_000_000n - 3000n - 10n)
    for (const { admin, process, wallet } of [a, b]) {
      const paths = ['/accounts', '/accounts/peer', '/status', '/settlements', '/alerts', '/health']
      const replies = JSON.stringify(await Promise.all(paths.map((path) => admin.request('GET', path))))
      assert.ok(replies.includes(wallet.address))
      assert.match(process.stdout + process.stderr, /paid\. drops=/)
      assert.ok(!(replies + process.stdout + process.stderr).includes(wallet.seed))
    }
  })

  for (const [moment, isTaken] of [
    ['before the server has the transaction', false],
    ['after the server has the transaction', true],
  ]) {
    it(`pays once if the payer is killed ${moment}`, async () => {
      const { ledger, a, b } = await startPair(6)
      const killed = killAtSubmit(ledger, a, isTaken)
      // The kill may come before the Fulfill does.
      a.send(4000).catch(() => undefined)
      await killed
      await a.start()

      await reaches(a, 'peer', '0')
      await reaches(b, 'peer', '0')
      assert.deepEqual(ledger.paidBy(a.wallet), ['4000'])
      if (isTaken) assert.equal(new Set(ledger.submitted).size, 1)
    })
  }

  it('credits once, at scale 2, if the payee is killed before it has credited and again after', async () => {
    const { ledger, a, b } = await startPair(2)
    ledger.isExcluding = true
    await a.send(150)
    await eventually(() => ledger.submitted.length > 0)
    assert.equal(await balanceOf(b, 'peer'), '150')
    await b.process.kill()
    ledger.isExcluding = false

    await b.start()
    await reaches(b, 'peer', '0')
    await b.process.kill()
    await b.start()
    const ledgerIndex = ledger.validatedIndex
    await eventually(async () => (await b.admin.get('/accounts/peer')).info.xrp.nextLedger > ledgerIndex)
    await reaches(a, 'peer', '0')
    assert.equal(await balanceOf(b, 'peer'), '0')
    assert.deepEqual(ledger.paidBy(a.wallet), ['1500000'])
  })
})
