/** A client for the admin API on this port. `get` gives the body; the others give `{status, body}`. */
export function adminClient(port, headers = {}) {
  const url = `http://127.0.0.1:${port}`

  async function request(method, path, body) {
    const response = await fetch(url + path, {
      method,
      headers: { connection: 'close', ...headers },
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    })
    const text = await response.text()
    const isJson = response.headers.get('content-type')?.includes('json')
    return { status: response.status, body: isJson ? JSON.parse(text) : text }
  }

  async function get(path) {
    const { status, body } = await request('GET', path)
    if (status !== 200) throw new Error(`GET ${path} gave ${status}: ${JSON.stringify(body)}`)
    return body
  }

  return {
    url,
    port,
    request,
    get,
    post: (path, body) => request('POST', path, body),
    put: (path, body) => request('PUT', path, body),
    balances: async () => (await get('/status')).balances,
  }
}
