#!/bin/sh
# assistant.sh listening | pointing PERCENT | thinking | idle
show() { leddctl claim bar --name assistant --brightness 60 --fade 300ms "$@"; }
case $1 in
listening) show --colors blue cyan blue ;;
pointing) show --color cyan --background navy --fill 12.5 --position "$2" ;;
thinking) show --colors blue cyan blue --pattern breathe --period 1s --spread -2 ;;
idle) leddctl release assistant ;;
esac
