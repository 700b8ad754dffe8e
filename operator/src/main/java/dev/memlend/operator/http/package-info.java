/**
 * The two HTTP servers, {@code PlainServer} and {@code TlsServer}, and what their handlers share.
 */
@NullMarked
package dev.memlend.operator.http;

import org.jspecify.annotations.NullMarked;
