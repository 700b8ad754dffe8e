<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.memlend</groupId>
    <artifactId>memlend</artifactId>
    <version>0.3.0</version>
  </parent>

  <artifactId>charts</artifactId>
  <packaging>pom</packaging>
  <description>The Helm chart.</description>
</project>
