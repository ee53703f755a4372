import { hash } from 'node:crypto'
import type { Request } from './words.js'

const STYLE = `
:root { color-scheme: light dark; --page: #f3f4f6; --card: #fff; --ink: #16181d; --soft: #565d6b; --line: #d5d9e0; --accent: #1d55d0; --alarm: #b3261e }
@media (prefers-color-scheme: dark) {
  :root { --page: #101216; --card: #1b1e25; --ink: #eceef2; --soft: #a3aab8; --line: #3a404c; --accent: #3a6fe0; --alarm: #ff8a80 }
}
* { box-sizing: border-box; margin: 0 }
body { background: var(--page); color: var(--ink); font: 16px/1.5 system-ui, sans-serif; padding: clamp(12px, 6vh, 64px) 12px; overflow-wrap: anywhere }
main { max-width: 30rem; margin: auto; padding: clamp(20px, 5vw, 32px); background: var(--card); border: 1px solid var(--line); border-radius: 14px; overflow: hidden }
h1 { font-size: 1.35rem; line-height: 1.3 }
p, small { color: var(--soft) }
small { display: block; font-size: 0.9rem }
dl { display: grid; grid-template-columns: auto minmax(0, 1fr); gap: 4px 16px; margin-top: 16px; padding: 12px 14px; background: var(--page); border-radius: 8px; font-size: 0.9rem }
dt { color: var(--soft) }
dd { overflow: hidden }
.name { white-space: nowrap; text-overflow: ellipsis }
h2 { margin-top: 20px; font-size: 0.9rem; font-weight: 400; color: var(--soft) }
ul { list-style: none; padding: 0; margin-bottom: 20px }
li { padding: 12px 0; border-bottom: 1px solid var(--line) }
li:first-child { padding-top: 4px }
li:first-child span { font-size: 1.15rem; font-weight: 600 }
li small, li p, h1 + p { margin-top: 6px }
.alarm { color: var(--alarm); font-weight: 600 }
label { display: block; font-weight: 600 }
input, button { width: 100%; padding: 11px 12px; font: inherit; color: inherit; background: none; border: 1px solid var(--line); border-radius: 8px }
input { margin: 8px 0 4px; border-color: var(--soft) }
.buttons { display: flex; gap: 12px; margin-top: 16px }
button { font-weight: 600; cursor: pointer }
button[value=approve] { color: #fff; background: var(--accent); border-color: var(--accent) }
`

export const PAGE_HEADERS = {
  'Content-Security-Policy': `default-src 'none'; style-src 'sha256-${hash('sha256', STYLE, 'base64')}'; base-uri 'none'; frame-ancestors 'none'`,
  'X-Frame-Options': 'DENY',
  'Referrer-Policy': 'same-origin',
  'Cache-Control': 'no-store',
}

class Markup {
  constructor(readonly source: string) {}
}

type Part = string | Markup | readonly Markup[] | false | undefined

function render(part: Part): string {
  if (part instanceof Markup) return part.source
  if (typeof part !== 'string') return part ? part.map(render).join('') : ''
  // Invisible characters could reorder or hide the words around a client's text.
  return part.replace(/[\p{Cc}\p{Cf}]/gu, '').replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
}

/** Whatever is put into it is text, unless it is markup made here. */
const markup = (pieces: TemplateStringsArray, ...parts: Part[]): Markup =>
  new Markup(String.raw({ raw: pieces }, ...parts.map(render)))

const document = (title: string, content: Markup): string =>
  markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${new Markup(STYLE)}</style>
<main>${content}</main>
</html>`.source

export const noticePage = (title: string, text: string): string =>
  document(title, markup`<h1>${title}</h1><p>${text}</p>`)

export interface Question {
  readonly clientName: string | undefined
  readonly clientAddress: string
  readonly walletAddress: string
  readonly requests: readonly Request[]
  readonly formToken: string
  readonly canSignIn: boolean
  readonly complaint?: string | undefined
}

const item = ({ headline, warning, details = [] }: Request): Markup =>
  markup`<li><span>${headline}</span>${warning !== undefined && markup`<p class="alarm">${warning}</p>`}${details.map((detail) => markup`<small>${detail}</small>`)}</li>`

/** The host stands out, since the path can be made to look like another's. */
function address(url: string): Markup {
  const { protocol, host, pathname } = new URL(url)
  return markup`${protocol === 'http:' && 'http://'}<b>${host}</b>${pathname !== '/' && pathname}`
}

/** The client's own words are kept out of ours, on one line. */
export function questionPage(question: Question): string {
  const { clientName, clientAddress, walletAddress, requests, formToken, canSignIn, complaint } = question
  // No autofocus: on a small screen it would scroll past what is being asked.
  const signIn = markup`
  <label for="password">Your wallet's password</label>
  <small>It is needed only to approve. The app never sees it.</small>
  <input hidden autocomplete="username" value="${walletAddress}">
  <input id="password" name="password" type="password" autocomplete="current-password" required>`

  return document(
    'An app asks to use your wallet',
    markup`
<h1>An app asks to use your wallet</h1>
${complaint !== undefined && markup`<p class="alarm" role="alert">${complaint}</p>`}
<dl>
  <dt>App</dt><dd>${address(clientAddress)}</dd>
  ${clientName !== undefined && markup`<dt>Calls itself</dt><dd class="name"><bdi>${clientName}</bdi></dd>`}
  <dt>Your wallet</dt><dd>${address(walletAddress)}</dd>
</dl>
<h2>If you approve, the app can</h2>
<ul>${requests.map(item)}</ul>
<form method="post">
  <input type="hidden" name="form" value="${formToken}">
  ${canSignIn ? signIn : markup`<p>This wallet has no password. Ask its operator to set one.</p>`}
  <div class="buttons">
    ${canSignIn && markup`<button name="decision" value="approve">Approve</button>`}
    <button name="decision" value="decline" formnovalidate>Decline</button>
  </div>
</form>`,
  )
}
