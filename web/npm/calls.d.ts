// The build copies the site's own file here.

export { call } from "../assets/site/calls.js";
