#!/bin/sh
# description: The shop has a folder for its data
test -d "$SHOP_DATA"
