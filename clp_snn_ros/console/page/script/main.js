// Each module ties one part of the page to the link.

import "./status.js";
import "./camera/answer.js";
import "./camera/pointing.js";
import "./camera/teach.js";
import "./camera/why.js";
import "./places/places.js";
import "./questions/queue.js";
import "./memory/gallery.js";
import "./memory/hints.js";
import "./memory/history.js";
import "./memory/forgotten.js";
import "./memory/check.js";
import "./memory/backups.js";
import "./upload/upload.js";
import "./keys.js";
import { connect } from "./link.js";

connect();
