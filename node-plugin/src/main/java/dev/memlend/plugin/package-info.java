/**
 * The CSI node plugin: the one privileged part. It mounts for sidecars, and never touches a page.
 */
@NullMarked
package dev.memlend.plugin;

import org.jspecify.annotations.NullMarked;
