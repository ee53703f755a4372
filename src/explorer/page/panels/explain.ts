import { get, messageOf } from '../api.js'
import { type Child, html, show } from '../dom.js'
import type { Panel } from '../panel.js'
import { nextHopOf, type Route, ROUTE_COLUMNS, sourceOf } from '../parts/route-columns.js'
import { table } from '../parts/table.js'
import { chip, mono, muted } from '../parts/text.js'
import { hrefTo } from '../place.js'

type Loser = Route & { readonly reason: string }

interface Explanation {
  readonly destination: string
  readonly chosen: (Route & { readonly isConnected: boolean }) | null
  readonly others: readonly Loser[]
}

function verdict({ destination, chosen }: Explanation): Child {
  if (chosen === null) {
    return [html('p', {}, mono(destination), muted(' → '), chip('bad', 'No route')), muted('Its packets get F02.')]
  }
  const { prefix, isConnected, path = [] } = chosen
  const address = html('span', { class: 'mono' }, html('mark', {}, prefix), destination.slice(prefix.length))
  return [
    html('p', {}, address, muted(' → '), nextHopOf(chosen), ' ', !isConnected && chip('bad', 'Link down')),
    muted(
      `The longest prefix with a usable route is ${prefix} (${sourceOf(chosen)}).`,
      path.length > 0 && ` Its path is ${path.join(' → ')}.`,
    ),
  ]
}

function view(explanation: Explanation): Child {
  const { destination, others } = explanation
  if (destination.startsWith('peer.')) {
    return html('div', { class: 'verdict' }, 'Addresses under peer are never routed: this connector answers them.')
  }
  return [
    html('div', { class: 'verdict' }, verdict(explanation)),
    others.length > 0 &&
      table<Loser>([...ROUTE_COLUMNS, { title: 'Loses because', kind: 'grow', cell: ({ reason }) => reason }], others),
  ]
}

export const explain: Panel = {
  title: 'Why does this address go there?',
  width: 'full',
  create({ parameters }) {
    const input = html('input', {
      class: 'mono',
      value: parameters.get('address') ?? '',
      placeholder: 'g.example.alice',
      'aria-label': 'ILP address',
      required: true,
      spellcheck: 'false',
      autocapitalize: 'off',
    })
    const form = html('form', { class: 'ask' }, input, html('button', { class: 'primary' }, 'Explain'))
    const answer = html('div', { 'aria-live': 'polite' })
    let asked = ''

    async function ask(): Promise<void> {
      const destination = (asked = input.value.trim())
      const content = await get<Explanation>('../routing/explain', { destination }).then(view, (error: unknown) =>
        html('div', { class: 'notice' }, messageOf(error)),
      )
      if (destination === asked) show(answer, content)
    }

    form.addEventListener('submit', (event) => {
      event.preventDefault()
      history.replaceState(null, '', hrefTo('routes', { address: input.value.trim() }))
      void ask()
    })
    if (input.value !== '') void ask()
    return { body: [form, answer] }
  },
}
