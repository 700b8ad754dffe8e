/** The operator's root key and certificates. One Secret is the truth for all replicas. */
@NullMarked
package dev.memlend.operator.credentials;

import org.jspecify.annotations.NullMarked;
