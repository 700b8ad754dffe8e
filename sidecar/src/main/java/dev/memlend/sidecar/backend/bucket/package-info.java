/** A bucket, read through the S3 API. */
@NullMarked
package dev.memlend.sidecar.backend.bucket;

import org.jspecify.annotations.NullMarked;
