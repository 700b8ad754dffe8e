/** The wire protocol: connections that get and put pages, with a bound on every wait. */
@NullMarked
package dev.memlend.client.internal.transport;

import org.jspecify.annotations.NullMarked;
