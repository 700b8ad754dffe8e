package dev.memlend.operator.report;

import org.jspecify.annotations.Nullable;

/** The mean seconds of a read, by the slowest source that it touched. Null without such reads. */
public record Latency(@Nullable Double local, @Nullable Double remote, @Nullable Double volume) {}
