import { MAX_SEARCH_LENGTH } from '../../shared/filter.js'
import { html } from '../dom.js'

const TYPING_PAUSE_MS = 200

export function searchBox(label: string, value: string, onChange: (text: string) => void): HTMLInputElement {
  const input = html('input', {
    type: 'search',
    value,
    placeholder: label,
    'aria-label': label,
    maxlength: MAX_SEARCH_LENGTH,
    spellcheck: 'false',
    autocapitalize: 'off',
  })
  let timer: number | undefined
  input.addEventListener('input', () => {
    clearTimeout(timer)
    timer = setTimeout(() => onChange(input.value.trim()), TYPING_PAUSE_MS)
  })
  return input
}

/** Radio buttons in a strip. `options` has the text for each value. */
export function choice<Value extends string>(
  label: string,
  options: Readonly<Record<Value, string>>,
  chosen: Value,
  onChange: (value: Value) => void,
): HTMLElement {
  const buttons = (Object.keys(options) as Value[]).map((value) => {
    const radio = html('input', { type: 'radio', name: label, checked: value === chosen })
    radio.addEventListener('change', () => onChange(value))
    return html('label', {}, radio, options[value])
  })
  return html('div', { class: 'choice', role: 'radiogroup', 'aria-label': label }, buttons)
}

export function button(text: string, onClick: () => void): HTMLButtonElement {
  const element = html('button', { type: 'button' }, text)
  element.addEventListener('click', onClick)
  return element
}
