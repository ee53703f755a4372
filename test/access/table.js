// Who may use each route of each listener. A route that is not here fails `access.test.js`.
import { send } from '../open-payments/auth/helpers.js'
import { SPSP_TYPE } from '../receipts/support.js'
import { SECRETS } from '../support/full-node.js'
import { OWN_PORT_ROWS, PUBLIC_LINK_ROWS } from './link-rows.js'
import { OPEN_PAYMENTS_ROWS } from './open-payments-rows.js'
import { OPERATOR_ROWS } from './operator-rows.js'
import { each, open, openAt } from './rows.js'

const VERIFIER_ROWS = {
  'GET /*': ({ verifier, receiver }) =>
    open(() => send({ url: `${verifier.url}/${encodeURIComponent(receiver.url)}`, headers: { accept: SPSP_TYPE } }), {
      leavesTrace: true,
    }),
  'OPTIONS /*': openAt('verifier', 'OPTIONS', '/any'),

  // The receipt is the credential.
  async 'POST /verify'({ verifier, otherVerifier, receiver }) {
    const signElsewhere = await otherVerifier.connect(receiver)
    await verifier.connect(receiver)
    const { secret } = receiver.queries.at(-1)
    const sign = await verifier.connect(receiver)
    const attempt = (body) => send({ method: 'POST', url: `${verifier.url}/verify`, body })
    return {
      right: () => attempt(sign(5)),
      none: each(400, attempt, { nothing: '' }),
      wrong: each(400, attempt, { 'a forged receipt': sign(5, { secret: Buffer.alloc(32) }) }),
      others: each(400, attempt, {
        "a receipt under another connection's secret": sign(5, { secret }),
        "another verifier's receipt": signElsewhere(5),
        'the admin key': SECRETS.admin,
      }),
    }
  },
}

/**
 * By listener, and then by `METHOD /path`, with further words where a route has several rows. A row gets the scene,
 * sets up what it needs, and gives:
 * - `right`, an attempt that must succeed, and `finish`, which waits for whatever that has set going;
 * - `none`, `wrong` and `others`, the attempts with no, wrong and another party's credentials, or else `isOpen`.
 */
export const TABLE = {
  ...OPERATOR_ROWS,
  public: { ...PUBLIC_LINK_ROWS, ...OPEN_PAYMENTS_ROWS },
  ...OWN_PORT_ROWS,
  health: { 'ANY /health': openAt('health', 'GET', '/health') },
  verifier: VERIFIER_ROWS,
}

/** These rows reach a handler that another row reaches too, and are left to the slow suite. */
export const isRepeat = (listener, route) => listener === 'explorer' || route.includes(' //')
