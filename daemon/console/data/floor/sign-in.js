// Translates the form that asks for a token.

import { loadLanguage } from "../common/language.js";

await loadLanguage();
