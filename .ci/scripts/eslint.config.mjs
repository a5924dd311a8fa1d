import js from '@eslint/js';

export default [
  js.configs.recommended,
  {
    files: ['**/assets/*.js'],
    languageOptions: { sourceType: 'script', ecmaVersion: 2023 },
    // A page joins the files into one script, so their top-level names are shared. tsc checks those.
    rules: { 'no-undef': 'off', 'no-unused-vars': ['error', { vars: 'local' }], 'no-var': 'error' },
  },
];
