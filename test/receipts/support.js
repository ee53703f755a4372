import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { createReceipt } from 'ilp-protocol-stream/dist/src/util/receipt.js'
import { launch, SWITCHYARD } from '../support/processes.js'
import { cleanUp, temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

export const SPSP_TYPE = 'application/spsp4+json'

/** Serves HTTP on loopback until the test ends, and gives the origin. */
export async function serve(respond) {
  const server = createServer(respond)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  cleanUp(() => server.close().closeAllConnections())
  return `http://127.0.0.1:${server.address().port}`
}

/** An SPSP endpoint. It notes each query, with a function that signs receipts for it. */
export async function startReceiver(credentialsFor = () => ({ address: 'test.bob', sharedSecret: randomBytes(32) })) {
  const receiver = { queries: [], fields: { receipts_enabled: true }, beforeReply: () => undefined }
  const origin = await serve(async ({ headers }, response) => {
    const [nonce, secret] = ['receipt-nonce', 'receipt-secret'].map((name) => Buffer.from(headers[name], 'base64'))
    const sign = (totalReceived, more) =>
      createReceipt({ nonce, secret, streamId: 1, totalReceived, ...more }).toString('base64')
    receiver.queries.push({ headers, nonce, secret, sign })

    await receiver.beforeReply()
    const { address, sharedSecret } = credentialsFor({ nonce, secret })
    response.end(
      JSON.stringify({
        destination_account: address,
        shared_secret: sharedSecret.toString('base64'),
        ...receiver.fields,
      }),
    )
  })
  return Object.assign(receiver, { url: `${origin}/bob` })
}

export function verifierClient(url) {
  async function request(path, options) {
    const response = await fetch(url + path, options)
    const text = await response.text()
    return { status: response.status, headers: response.headers, body: text && JSON.parse(text) }
  }
  const query = (receiver, headers) =>
    request(`/${encodeURIComponent(receiver)}`, { headers: { accept: SPSP_TYPE, ...headers } })
  const verify = (body) => request('/verify', { method: 'POST', body })

  return {
    url,
    request,
    query,
    verify,
    /** Gives the function that signs the new connection's receipts. */
    connect: async (receiver) => (await query(receiver.url), receiver.queries.at(-1).sign),
    /** The amount, or else the status. */
    credit: (receipt) => verify(receipt).then(({ status, body }) => body.amount ?? status),
  }
}

export function launchVerifier(env, cwd = temporaryFolder()) {
  const defaults = { PORT: '0', RECEIPT_HOST: '127.0.0.1', CONNECTOR_ALLOW_PRIVATE_URLS: 'true' }
  return launch(SWITCHYARD, ['receipt-verifier'], { cwd, env: { ...defaults, ...env } })
}

export async function startVerifierProcess(env, cwd) {
  const running = launchVerifier(env, cwd)
  const url = await eventually(() => /ready\. url=(\S+)/.exec(running.stdout)?.[1] ?? false).catch((cause) => {
    throw new Error(`the verifier did not start:\n${running.stdout}${running.stderr}`, { cause })
  })
  return Object.assign(running, verifierClient(url))
}

export const sumOfCredits = (credits) =>
  credits.reduce((sum, credit) => (typeof credit === 'string' ? sum + BigInt(credit) : sum), 0n)
