/** The form in which agents store a page: encrypted, or with checksums. */
@NullMarked
package dev.memlend.client.internal.codec;

import org.jspecify.annotations.NullMarked;
