echo ran >> ran.log
