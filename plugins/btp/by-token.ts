import type { Endpoint, Upgrade } from '../../src/kit/index.js'
import { Acceptor } from './acceptor.js'
import { BtpEndpoint } from './listener.js'
import { DEFAULT_MAX_FRAME_BYTES } from './options.js'

const AMBIGUOUS = 'auth_token is shared; give the account id as auth_username'

/** Takes BTP where no path names the account. The token does, and the user name decides among those who share one. */
export function acceptByToken(ownersOf: (token: Buffer) => ReadonlyMap<string, Endpoint>): Upgrade {
  // A WebSocket's frame limit is fixed by its handshake, which comes before we know the account.
  const acceptor = new Acceptor({ maxPayload: DEFAULT_MAX_FRAME_BYTES }, (credentials) => {
    const owners = ownersOf(credentials.token)
    const [owner] = owners.size > 1 ? [owners.get(credentials.username)] : owners.values()
    if (owner instanceof BtpEndpoint) return owner.admit(credentials)
    return owners.size > 1 ? AMBIGUOUS : undefined
  })
  return acceptor.upgrade.bind(acceptor)
}
