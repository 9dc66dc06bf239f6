import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { files: ["page.js"], languageOptions: { globals: globals.browser } },
  { files: ["worker.js"], languageOptions: { globals: globals.worker, sourceType: "script" } },
  { files: ["compile.js"], languageOptions: { globals: globals.node } },
];
