/** Stands in for the owner's browser: opens the consent page, signs in and approves. Gives the URL it is sent back to. */
export async function approveInBrowser(pageUrl, { password }) {
  const page = await fetch(pageUrl)
  const [cookie] = page.headers.get('set-cookie').split(';')
  const [, form] = /name="form" value="([^"]+)"/.exec(await page.text())

  const answer = await fetch(pageUrl, {
    method: 'POST',
    headers: { cookie },
    body: new URLSearchParams({ form, password, decision: 'approve' }),
    redirect: 'manual',
  })
  if (answer.status !== 303) throw new Error(`the consent page answered ${answer.status}.`)
  return new URL(answer.headers.get('location'))
}
