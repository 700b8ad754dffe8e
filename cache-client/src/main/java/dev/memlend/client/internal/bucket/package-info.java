/** Reads a bucket through the S3 API, and shows its keys as files and folders. */
@NullMarked
package dev.memlend.client.internal.bucket;

import org.jspecify.annotations.NullMarked;
