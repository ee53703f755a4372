// The resource server, the authorization server, the consent page, and the public documents of wallets.
import { idOf, newKey, nowInSeconds, QUOTES, send, signed, visit } from '../open-payments/auth/helpers.js'
import { ended, usd } from '../open-payments/support.js'
import { SPSP_TYPE } from '../receipts/support.js'
import { payByGrant, SECRETS } from '../support/full-node.js'
import { bearer } from '../support/http.js'
import { each, open, openAt, refusedWith } from './rows.js'

const INCOMING_ACTIONS = ['create', 'read', 'list', 'complete']
const OUTGOING_ACTIONS = ['create', 'read', 'read-all', 'list', 'list-all']

const incoming = (wallet, actions = INCOMING_ACTIONS) => [
  { type: 'incoming-payment', actions, identifier: wallet?.url },
]
const pathOf = (url) => new URL(url).pathname
const listOf = (collection, wallet) => `/${collection}?wallet-address=${encodeURIComponent(wallet.url)}`

/**
 * A request that takes the app's `token` and its signature. `others` are `[client, token]`, sound in themselves, that
 * must not reach what this request is about.
 */
function signedRow({ app, rival, base }, method, path, { token, json, others, othersStatus = 403, ...rest }) {
  const url = base + path
  const by = (client, value, options) => signed(client, method, url, { token: value, json, ...options })
  const right = by(app, token.value)
  const { authorization, ...withoutToken } = right.headers
  const stale = `;keyid="${app.jwk.kid}";created=${nowInSeconds() - 121}`
  return {
    right: () => send(by(app, token.value)),
    none: each(401, send, {
      ...(!rest.hasPublicView && {
        nothing: { ...right, headers: {} },
        'no token': { ...right, headers: withoutToken },
      }),
      'no signature': { ...right, headers: { authorization } },
    }),
    wrong: each(401, send, {
      'a wrong token': by(app, `${token.value.slice(0, -4)}0000`),
      "another key under the app's keyid": by(newKey(app.jwk.kid), token.value),
      'an old signature': by(app, token.value, { parameters: stale }),
      'a signature for another URL': by(app, token.value, { values: { '@target-uri': `${base}/elsewhere` } }),
      'another body than was signed': { ...right, body: '{ }' },
    }),
    others: [
      ...each(401, send, {
        'another client with the stolen token': by(rival, token.value),
        'the admin key': { ...right, headers: bearer(SECRETS.admin) },
      }),
      ...each(othersStatus, ([client, { value }]) => send(by(client, value)), others),
    ],
    ...rest,
  }
}

async function newQuote({ app, payer, payee }) {
  const receiver = (await app.incoming(payee)).id
  return { walletAddress: payer.url, receiver, method: 'ilp', debitAmount: usd(10) }
}

const incomingPayment = (method, suffix, more) => async (scene) => {
  const { app, rival, payee, stranger } = scene
  return signedRow(scene, method, pathOf((await app.incoming(payee)).id) + suffix, {
    token: await app.token(incoming(payee)),
    others: {
      "another client's grant": [rival, await rival.token(incoming())],
      'a grant for another wallet': [app, await app.token(incoming(stranger))],
      'a grant for other actions': [app, await app.token(incoming(payee, ['create', 'list']))],
    },
    ...more,
  })
}

const continuation = (method) => async (scene) => {
  const { app, rival, payer, stranger } = scene
  const grant = await app.approved(payer)
  return signedRow(scene, method, pathOf(grant.continue.uri), {
    token: grant.continue.access_token,
    json: method === 'POST' ? grant.reference : undefined,
    othersStatus: 401,
    others: {
      "another client's grant": [rival, (await rival.approved(payer)).continue.access_token],
      "another of the app's grants": [app, (await app.approved(stranger)).continue.access_token],
      'an access token': [app, await app.token()],
    },
  })
}

const management = (method) => async (scene) => {
  const { app, rival } = scene
  const { access_token: token, continue: next } = (await app.ask(QUOTES)).json
  return signedRow(scene, method, pathOf(token.manage), {
    token,
    othersStatus: 401,
    others: {
      "another client's token": [rival, await rival.token()],
      "another of the app's tokens": [app, await app.token()],
      "the grant's continuation token": [app, next.access_token],
    },
  })
}

/** Grants that would do on the payer's wallet, if only they were for it or had been approved. */
const notForThePayer = async ({ app, rival, stranger }) => ({
  "a grant of another wallet's owner": [app, await app.spendingToken(stranger, OUTGOING_ACTIONS)],
  'a grant that no owner has approved': [rival, await rival.token([...incoming(), ...QUOTES])],
})

const API_ROWS = {
  'POST /auth'({ app, rival, base }) {
    const json = { client: app.url, access_token: { access: QUOTES } }
    const by = (client) => signed(client, 'POST', `${base}/auth`, { json })
    return {
      right: () => send(by(app)),
      none: each(401, send, { 'no signature': { ...by(app), headers: {} } }),
      wrong: each(401, send, { "another key under the app's keyid": by(newKey(app.jwk.kid)) }),
      others: each(401, send, { "another client in the app's name": by(rival) }),
    }
  },
  'POST /auth/continue/:id': continuation('POST'),
  'DELETE /auth/continue/:id': continuation('DELETE'),
  'POST /auth/token/:id': management('POST'),
  'DELETE /auth/token/:id': management('DELETE'),

  async 'POST /incoming-payments'(scene) {
    const { app, rival, payee, stranger } = scene
    return signedRow(scene, 'POST', '/incoming-payments', {
      token: await app.token(incoming(payee)),
      json: { walletAddress: payee.url },
      others: {
        'a grant for another wallet': [rival, await rival.token(incoming(stranger))],
        'a grant for quotes': [app, await app.token()],
      },
    })
  },
  async 'GET /incoming-payments'(scene) {
    const { app, rival, payee, stranger } = scene
    await app.incoming(payee)
    const [path, token] = [listOf('incoming-payments', payee), await rival.token(incoming())]
    const row = signedRow(scene, 'GET', path, {
      token: await app.token(incoming(payee)),
      others: { 'a grant for another wallet': [app, await app.token(incoming(stranger))] },
    })
    // It is answered, and the check for leaks sees to it that the app's payments are not in the list.
    const list = () => rival.call('GET', scene.base + path, { token: token.value })
    return { ...row, others: [...row.others, ...refusedWith(200, { "another client's own list": list })] }
  },
  'GET /incoming-payments/:id': incomingPayment('GET', '', { hasPublicView: true }),
  async 'GET /incoming-payments/:id in its public view'({ app, payee, base }) {
    const url = base + pathOf((await app.incoming(payee)).id)
    return open(() => send({ url }))
  },
  'POST /incoming-payments/:id/complete': incomingPayment('POST', '/complete'),

  async 'POST /quotes'(scene) {
    const { app, rival, stranger } = scene
    return signedRow(scene, 'POST', '/quotes', {
      token: await app.token(),
      json: await newQuote(scene),
      others: {
        'a grant for another wallet': [rival, await rival.token([{ ...QUOTES[0], identifier: stranger.url }])],
        'a grant for incoming payments': [app, await app.token(incoming())],
      },
    })
  },
  async 'GET /quotes/:id'(scene) {
    const { app, rival, stranger } = scene
    const token = await app.token()
    return signedRow(scene, 'GET', pathOf((await app.create('/quotes', token, await newQuote(scene))).id), {
      token,
      others: {
        "another client's grant to read all": [rival, await rival.token([{ type: 'quote', actions: ['read-all'] }])],
        'a grant for another wallet': [app, await app.token([{ ...QUOTES[0], identifier: stranger.url }])],
      },
    })
  },

  async 'POST /outgoing-payments'(scene) {
    const { app, node, payer, payee } = scene
    return signedRow(scene, 'POST', '/outgoing-payments', {
      token: await app.spendingToken(payer),
      json: { walletAddress: payer.url, incomingPayment: (await app.incoming(payee)).id, debitAmount: usd(10) },
      others: {
        ...(await notForThePayer(scene)),
        'a grant to read': [app, await app.spendingToken(payer, ['read-all'])],
      },
      finish: (_, { json }) => ended(node, json),
    })
  },
  'GET /outgoing-payments': async (scene) =>
    signedRow(scene, 'GET', listOf('outgoing-payments', scene.payer), {
      token: (await payByGrant(scene)).token,
      others: await notForThePayer(scene),
    }),
  async 'GET /outgoing-payments/:id'(scene) {
    const { rival, payer } = scene
    const { token, payment } = await payByGrant(scene)
    return signedRow(scene, 'GET', pathOf(payment.id), {
      token,
      others: {
        ...(await notForThePayer(scene)),
        "another client's grant on the same wallet": [rival, await rival.spendingToken(payer)],
      },
    })
  },
  'GET /outgoing-payment-grant': async (scene) =>
    signedRow(scene, 'GET', '/outgoing-payment-grant', {
      token: await scene.app.spendingToken(scene.payer),
      others: { 'a grant that no owner has approved': [scene.rival, await scene.rival.token()] },
    }),
}

/** The server also takes each of these with its first slash doubled, as the SDK may send it. */
const spelt = (slash) =>
  Object.entries(API_ROWS).map(([route, row]) => [
    route.replace(' /', ` ${slash}/`),
    (scene) => row({ ...scene, base: scene.node.url + slash }),
  ])

const CONSENT_ROWS = {
  async 'GET /auth/interact/:id/:secret'({ app, rival, payer, node }) {
    const [grant, other] = [await app.pending(payer), await rival.pending(payer)]
    const attempt = (secret) => send({ url: `${node.url}/auth/interact/${idOf(grant)}/${secret}` })
    const secretOf = ({ interact }) => interact.redirect.split('/').at(-1)
    return {
      right: () => attempt(secretOf(grant)),
      none: each(404, attempt, { nothing: '' }),
      wrong: each(404, attempt, { 'the start of the secret': secretOf(grant).slice(0, -1) }),
      others: each(404, attempt, {
        "another grant's secret": secretOf(other),
        'the continuation token': grant.continue.access_token.value,
      }),
    }
  },
  async 'POST /auth/interact/:id/:secret'({ app, rival, payer }) {
    const [page, otherPage] = [await visit(await app.pending(payer)), await visit(await rival.pending(payer))]
    const approval = { decision: 'approve', password: SECRETS.password }
    return {
      right: () => page.approve(SECRETS.password),
      none: refusedWith(403, {
        'no password': () => page.answer({ decision: 'approve' }),
        'no cookie': () => page.answer(approval, { cookie: '' }),
      }),
      wrong: each(403, page.approve, { 'a wrong password': SECRETS.password.slice(0, -1) }),
      others: refusedWith(403, {
        "another wallet's password": () => page.approve(SECRETS.otherPassword),
        "another visitor's form": () => page.answer({ ...approval, form: otherPage.form }),
        'a form on another site': () => page.answer(approval, { origin: 'https://site.example' }),
      }),
    }
  },
}

const documentsOf = (path, names) => names.map((name) => [`GET ${path}${name}`, openAt('public', 'GET', path + name)])

// The wallet is named, since `/:wallet` would also pass for any new route of one segment.
const DOCUMENT_ROWS = Object.fromEntries([
  ...['/payee', '/.well-known/pay'].flatMap((path) => [
    ...documentsOf(path, ['', '/jwks.json', '/did.json']),
    [
      `GET ${path} for SPSP`,
      async (scene) => ({ ...openAt('public', 'GET', path, { accept: SPSP_TYPE })(scene), shows: 'test.left' }),
    ],
  ]),
  ...documentsOf('/.well-known/open-payments-client', ['', '/jwks.json']),
  ['OPTIONS /*', openAt('public', 'OPTIONS', '/payee')],
  ['OPTIONS /.well-known/pay', openAt('public', 'OPTIONS', '/.well-known/pay')],
])

export const OPEN_PAYMENTS_ROWS = {
  ...Object.fromEntries([...spelt(''), ...spelt('/')]),
  ...CONSENT_ROWS,
  ...DOCUMENT_ROWS,
}
