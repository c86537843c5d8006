import { showOverview } from "./overview.js";
import { showTest } from "./test.js";

const name = new URLSearchParams(location.search).get("test");
if (name) showTest(name);
else showOverview();
