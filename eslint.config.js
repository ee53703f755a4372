import js from '@eslint/js'
import globals from 'globals'
import { dirname, relative, resolve, sep } from 'node:path'
import typescript from 'typescript-eslint'

const PUBLIC_KIT = ['src/kit/index.js']
const CENTRE = ['src/kit/', 'src/ledger/', 'src/routing/', 'src/core/']

/** What each folder may import besides itself. The order within the centre rules out cycles. */
const MAY_IMPORT = {
  'plugins/': PUBLIC_KIT,
  'middlewares/': PUBLIC_KIT,
  'backends/': PUBLIC_KIT,
  'stores/': PUBLIC_KIT,
  'src/kit/': [],
  'src/ledger/': ['src/kit/'],
  'src/routing/': ['src/kit/'],
  'src/core/': CENTRE,
  // A service of its own, which opens its own store.
  'src/receipts/': ['src/kit/', 'stores/'],
  'src/open-payments/': [...CENTRE, 'src/wallets/'],
  'src/config/': [''],
  'src/cli/': [''],
}

const fromRoot = (path) => relative(import.meta.dirname, path).replaceAll(sep, '/')

const layers = {
  create(context) {
    const folder = /^(src\/)?[^/]+\/(?=.)/.exec(fromRoot(context.filename))[0]
    if (folder === 'src/') return {}
    const allowed = [folder, ...(MAY_IMPORT[folder] ?? CENTRE)]

    const check = ({ source }) => {
      if (!source?.value?.startsWith('.')) return
      const target = fromRoot(resolve(dirname(context.filename), source.value))
      if (!allowed.some((prefix) => target.startsWith(prefix))) {
        context.report({ node: source, message: `${folder} may import only ${allowed.join(', ')}` })
      }
    }
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check }
  },
}

export default typescript.config(
  { ignores: ['dist/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error', 'prefer-const': 'error' } },
  { files: ['test/**'], languageOptions: { globals: globals.mocha } },
  {
    // Peers choose some of the text that the page shows, so none of it may ever be parsed as markup.
    files: ['src/explorer/page/**'],
    rules: {
      'no-restricted-properties': [
        'error',
        ...['innerHTML', 'outerHTML', 'insertAdjacentHTML'].map((property) => ({ property })),
      ],
    },
  },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { switchyard: { rules: { layers } } },
    rules: {
      'switchyard/layers': 'error',
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
)
