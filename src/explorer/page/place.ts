// Where the operator is on the page, kept in the URL's fragment: `#routes?address=g.example`.

export function currentPlace(): { view: string; parameters: URLSearchParams } {
  const [view = '', ...query] = location.hash.slice(1).split('?')
  return { view: view || 'overview', parameters: new URLSearchParams(query.join('?')) }
}

export const hrefTo = (view: string, parameters?: Record<string, string>): string =>
  parameters === undefined ? `#${view}` : `#${view}?${new URLSearchParams(parameters).toString()}`
