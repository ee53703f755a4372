import { LINKS } from './layout.js'

const linksOf = (party) => LINKS.filter((link) => [link.dialler, link.listener].includes(party)).map(({ name }) => name)

/** The only links whose two ends the fault may leave with different books. A packet left unanswered costs nobody. */
export function linksHitBy({ kind, party, link }) {
  if (kind === 'mute') return []
  return link === undefined ? linksOf(party) : [link]
}

/** Each brings its fault about, and gives the function that ends it. */
const FAULTS = {
  async kill({ party }, { connectors }) {
    await connectors[party].kill()
    return () => connectors[party].spawn()
  },
  freeze({ party }, { connectors }) {
    connectors[party].signal('SIGSTOP')
    return () => connectors[party].signal('SIGCONT')
  },
  cut({ link }, { links }) {
    for (const proxy of links[link].proxies) proxy.cut()
    return () => links[link].proxies.forEach((proxy) => proxy.mend())
  },
  stall({ link, party }, { links }) {
    for (const proxy of links[link].proxies) proxy.stall(party)
    return () => links[link].proxies.forEach((proxy) => proxy.mend())
  },
  mute({ party }, { clients }) {
    clients[party].isMute = true
    return () => (clients[party].isMute = false)
  },
}

export const inflict = (fault, network) => FAULTS[fault.kind](fault, network)

export function describeFault({ kind, party, link, forMs }) {
  const what = {
    kill: `${party} is killed, and down`,
    freeze: `${party} is frozen`,
    cut: `${link} is cut`,
    stall: `${party} does not read ${link}`,
    mute: `${party} answers nothing`,
  }
  return `${what[kind]} for ${(forMs / 1000).toFixed(1)} s`
}
