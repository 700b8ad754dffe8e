/**
 * The small HTTPS server behind the webhook and the placement service. It is on Netty because the
 * JDK's server has only limits for the whole process, and long polls need others than metrics do.
 */
@NullMarked
package dev.memlend.operator.http;

import org.jspecify.annotations.NullMarked;
