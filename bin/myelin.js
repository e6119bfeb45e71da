#!/usr/bin/env node
import '../dist/myelin.js';
