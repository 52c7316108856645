// The form that asks for a token, in the language of the pages behind it.

import { loadLanguage } from "../common/language.js";

await loadLanguage();
