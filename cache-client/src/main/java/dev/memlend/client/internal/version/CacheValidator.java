package dev.memlend.client.internal.version;

/**
 * What a cache above this one, such as the kernel's, may go by. That cache sees the own writes
 * itself, so on a single-writer volume they change neither value.
 *
 * @param epoch changes whenever what was known of the file is given up
 * @param digest names the content, and is 0 while none of it may be kept
 */
public record CacheValidator(int epoch, long digest) {}
