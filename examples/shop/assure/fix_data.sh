#!/bin/sh
mkdir -p "$SHOP_DATA"
